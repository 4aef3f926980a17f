import { messageOf, Refusal } from '../chain/refusal.js';

const AMOUNT_WITH_FRACTION = /("(?:amount|credits)"\s*:\s*)(\d+\.\d*[1-9]\d*)(?=\s*[,}])/g;

/** A float drops the end of 777.000000000000000001 and passes it as a safe integer, so that amount is read as text. */
function keepDigits(match: string, name: string, numeral: string): string {
  return Number.isInteger(Number(numeral)) ? `${name}"${numeral}"` : match;
}

export function parseBody(text: string): unknown {
  try {
    const json = text.startsWith('\ufeff') ? text.slice(1) : text;
    return JSON.parse(json.search(AMOUNT_WITH_FRACTION) < 0 ? json : json.replace(AMOUNT_WITH_FRACTION, keepDigits));
  } catch (error) {
    throw new Refusal('bad_input', `body: is not JSON (${messageOf(error).toWellFormed()})`);
  }
}
