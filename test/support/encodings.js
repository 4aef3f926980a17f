const withMark = (text) => `\ufeff${text}`;
const utf16 = (text) => Buffer.from(text, 'utf16le');

/** Ways that editors and shells save a text file. */
export const ENCODINGS = {
  utf8: (text) => Buffer.from(text),
  'byte-order mark': (text) => Buffer.from(withMark(text)),
  crlf: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'utf-16le': (text) => utf16(withMark(text.replaceAll('\n', '\r\n'))),
  'utf-16be': (text) => utf16(withMark(text)).swap16(),
  'utf-16 with no mark': utf16,
};
