// Draws a terminal's screen, as `tmux capture-pane -e` gives it, in a way that looks the same with any font.
import stringWidth from 'string-width';

export const THEMES = {
  dark: {
    back: '#14171f',
    text: '#d8dee9',
    palette: ['#14171f', '#f7768e', '#9ece6a', '#e0af68', '#7aa2f7', '#bb9af7', '#7dcfff'],
  },
  light: {
    back: '#ffffff',
    text: '#24292f',
    palette: ['#24292f', '#cf222e', '#116329', '#9a6700', '#0969da', '#8250df', '#1b7c83'],
  },
};

const CELL = { width: 8.4, height: 19 };
const MARGIN = 14;
const BLOCKS = '▁▂▃▄▅▆▇█';
const STROKES = { '─': 1, '━': 5 };
const ATTRIBUTES = {
  1: { bold: true },
  2: { dim: true },
  7: { inverse: true },
  22: { bold: false, dim: false },
  27: { inverse: false },
  39: { colour: undefined },
};

export function ansiToSvg(screen, { columns, title, theme = THEMES.dark }) {
  const lines = screen.replace(/\n$/, '').split('\n');
  const shapes = [];
  let style = {};
  for (const [row, line] of lines.entries()) {
    let column = 0;
    // Splitting on a group leaves the codes at the odd places.
    for (const [index, part] of line.split(/\p{Cc}\[([\d;]*)m/u).entries()) {
      if (index % 2 === 1) style = part.split(';').map(Number).reduce(restyle, style);
      else {
        for (const piece of part.match(/─+|━+|[▁-█]| +|[^ ─━▁-█]+/gu) ?? []) {
          shapes.push(draw(piece, column, row, style, theme));
          column += stringWidth(piece);
        }
      }
    }
  }
  const [width, height] = [columns * CELL.width, lines.length * CELL.height].map((size) =>
    Math.round(size + 2 * MARGIN),
  );
  const font = 'font-family="ui-monospace,Menlo,Consolas,\'DejaVu Sans Mono\',monospace" font-size="14"';
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ${font}>
<title>${title}</title>
<rect width="100%" height="100%" rx="8" fill="${theme.back}"/>
${shapes.filter(Boolean).join('\n')}
</svg>\n`;
}

function restyle(style, code) {
  if (code === 0) return {};
  return { ...style, ...(code >= 30 && code <= 36 ? { colour: code - 30 } : ATTRIBUTES[code]) };
}

function draw(piece, column, row, { colour, bold, dim, inverse }, theme) {
  const number = (value) => Number(value.toFixed(1));
  const x = number(MARGIN + column * CELL.width);
  const y = MARGIN + row * CELL.height;
  const width = number(stringWidth(piece) * CELL.width);
  const fill = (paint) => `fill="${paint}"${dim ? ' opacity=".55"' : ''}`;
  const ink = theme.palette[colour] ?? theme.text;
  const rect = (top, height, trim = 0) =>
    `<rect x="${x}" y="${number(y + top)}" width="${number(width - trim)}" height="${number(height)}" ${fill(ink)}/>`;
  const block = ((BLOCKS.indexOf(piece) + 1) / BLOCKS.length) * CELL.height;
  if (block > 0) return rect(CELL.height - block, block, 1);
  const stroke = STROKES[piece[0]];
  if (stroke) return rect((CELL.height - stroke) / 2, stroke);
  const back = inverse ? rect(0, CELL.height, -0.5) : '';
  if (piece[0] === ' ') return back;
  const text = piece.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
  const weight = bold ? ' font-weight="bold"' : '';
  return `${back}<text x="${x}" y="${y + 14}" textLength="${width}" ${fill(inverse ? theme.back : ink)}${weight}>${text}</text>`;
}
