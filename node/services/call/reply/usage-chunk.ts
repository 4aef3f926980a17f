// OpenAI's usage chunk has no choices, and a loop over `chunk.choices[0]` throws on it. A caller who did not ask for
// that chunk gets it with one empty choice. It is not dropped, because a proof needs the usage in the reply's bytes.
import type { Patch } from '../../body/patch.js';

/** A longer line is no usage chunk, and passes as it comes. */
const MAX_LINE_BYTES = 16 * 1024;
const LINE_END = 0x0a;
/** Inside a JSON string these quotes would be escaped, so a model's text cannot match. */
const NO_CHOICES = /"choices" *: *(\[ *\]|null)/g;

function filled(bytes: Buffer, choice: Patch): Buffer {
  // Latin-1 gives every byte back as it was.
  const text = bytes.toString('latin1');
  const changed = text.replace(NO_CHOICES, () => `"choices":[${JSON.stringify(choice)}]`);
  return changed === text ? bytes : Buffer.from(changed, 'latin1');
}

export class ChoiceFiller {
  #unended: Buffer = Buffer.alloc(0);

  constructor(private readonly choice: Patch) {}

  /** Gives the lines that this chunk ends. */
  push(chunk: Buffer): Buffer {
    const bytes = this.#unended.length > 0 ? Buffer.concat([this.#unended, chunk]) : chunk;
    const linesEnd = bytes.lastIndexOf(LINE_END) + 1;
    const end = bytes.length - linesEnd > MAX_LINE_BYTES ? bytes.length : linesEnd;
    this.#unended = bytes.subarray(end);
    return filled(bytes.subarray(0, end), this.choice);
  }

  /** Gives what is left. */
  end(): Buffer {
    return filled(this.#unended, this.choice);
  }
}
