/** A list of numbers off the heap, which grows at its end and forgets its start. Indexes never shift. */
export class Column {
  #values = new Float64Array(4);
  /** The index of `#values[0]`. */
  #origin = 0;
  #length = 0;

  at(index: number): number {
    return this.#values[index - this.#origin] as number;
  }

  push(value: number): void {
    if (this.#length - this.#origin === this.#values.length) this.#moveTo(this.#origin);
    this.#values[this.#length++ - this.#origin] = value;
  }

  forgetBefore(index: number): void {
    if (index - this.#origin > this.#values.length / 2) this.#moveTo(index);
  }

  #moveTo(origin: number): void {
    const kept = this.#values.subarray(origin - this.#origin, this.#length - this.#origin);
    this.#values = new Float64Array(Math.max(4, kept.length * 2));
    this.#values.set(kept);
    this.#origin = origin;
  }
}
