/** An error as Kinesis answers it. */
export class ApiError extends Error {
  /** The name on the wire: `ResourceNotFoundException`. */
  readonly type: string;
  readonly status: number;

  constructor(type: string, message: string = type, status: number = type.startsWith('InternalFailure') ? 500 : 400) {
    super(message);
    this.name = type;
    this.type = type;
    this.status = status;
  }
}

const named =
  (type: string) =>
  (message: string): ApiError =>
    new ApiError(type, message);

export const invalidArgument = named('InvalidArgumentException');
export const limitExceeded = named('LimitExceededException');
export const resourceInUse = named('ResourceInUseException');
export const resourceNotFound = named('ResourceNotFoundException');
export const serializationError = named('SerializationException');
export const throughputExceeded = named('ProvisionedThroughputExceededException');
export const validationError = named('ValidationException');
