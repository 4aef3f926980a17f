// Chooses a service by the fields of a form or a multipart upload. The backend must find the fields that the node
// found, so this reads one plain spelling of each format and refuses the rest, where a lenient parser would guess.

import { parsePointer } from '../../../../chain/metering/pointer.js';
import { quote } from '../../../../chain/refusal.js';
import { refuse } from '../../body/inspect.js';
import { percentDecode } from '../../config/paths.js';
import type { Route } from '../../config/routes.js';
import type { Service } from '../../config/service.js';
import type { Spool } from '../../storage/spool.js';
import { isMethodOverride, nameIn, namesOverlap } from './query.js';

/** PHP and Express drop the fields past this many. */
const MAX_FORM_FIELDS = 1000;
const MAX_NAME_LENGTH = 256;
/** How much of a field is looked at: a part's headers, and the start of its value. */
const FIELD_START_BYTES = 8192;

const URL_ENCODED = /^application\/x-www-form-urlencoded(\s*;\s*charset="?utf-8"?)?$/i;
const MULTIPART =
  /^multipart\/form-data(?:\s*;\s*charset=utf-8)?\s*;\s*boundary=("?)([\w'+.-]{1,70})\1(?:\s*;\s*charset=utf-8)?$/i;
const DISPOSITION =
  /^content-disposition: ?form-data; ?name=(?:"([^"\\;]*)"|([\w.-]+))(; ?filename=(?:"[^"]*(?<!\\)"|[\w.-]+))?(; ?filename\*=[\w%'.~-]+)?$/i;
const PLAIN_HEADER = /^(content-(type|length):[^\r\n]*|content-transfer-encoding: ?(binary|[78]bit))$/i;

/** The value is undefined for a file, and for text that is long or not in UTF-8. */
type Field = [name: string, value: string | undefined];

/** The start of what stands between two separators, and its last two bytes. A character is a byte. */
interface Piece {
  start: string;
  end: string;
}

async function split(body: Spool, separator: string, mostPieces: number): Promise<Piece[]> {
  const pieces: Piece[] = [{ start: '', end: '' }];
  const extend = (text: string): void => {
    const piece = pieces.at(-1) as Piece;
    piece.start += text.slice(0, FIELD_START_BYTES - piece.start.length);
    piece.end = (piece.end + text.slice(-2)).slice(-2);
  };
  let unread = '';
  for await (const chunk of body.read()) {
    const text = unread + chunk.toString('latin1');
    if (separator === '&' && text.includes(';')) refuse('a form must have its ";" encoded as %3B');
    const texts = text.split(separator);
    const last = texts.pop() as string;
    if (pieces.length + texts.length > mostPieces) refuse(`has more than ${MAX_FORM_FIELDS} fields`);
    for (const each of texts) {
      extend(each);
      pieces.push({ start: '', end: '' });
    }
    // A separator may lie across two chunks.
    const cut = Math.max(0, last.length - separator.length);
    extend(last.slice(0, cut));
    unread = last.slice(cut);
  }
  extend(unread);
  return pieces;
}

function utf8Of(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString();
}

function pairField({ start }: Piece): Field {
  const pair = utf8Of(start);
  const name = nameIn(pair) ?? refuse(`the name in ${quote(pair)} is not percent-encoded UTF-8`);
  const value = pair.includes('=') ? pair.slice(pair.indexOf('=') + 1) : '';
  return [name, start.length < FIELD_START_BYTES ? percentDecode(value.replaceAll('+', ' ')) : undefined];
}

function partField({ start, end }: Piece): Field {
  const headEnd = start.indexOf('\r\n\r\n');
  if (!start.startsWith('\r\n') || end !== '\r\n' || headEnd < 0) refuse('is not a well-formed multipart upload');
  const lines = start.slice(2, headEnd).split('\r\n');
  const [disposition = '', ...others] = lines.filter((line) => !PLAIN_HEADER.test(line));
  const found = others.length > 0 || /[\r\n]/.test(disposition) ? null : DISPOSITION.exec(disposition);
  if (!found) refuse(`a part must have one plain Content-Disposition, and not ${quote(others[0] ?? disposition)}`);
  const [, quoted, bare, file, encodedFile] = found;
  const isText = !file && !encodedFile && !lines.some((line) => /^content-type:.*charset=(?!"?utf-8)/i.test(line));
  const value = isText && start.length < FIELD_START_BYTES ? utf8Of(start.slice(headEnd + 4, -2)) : undefined;
  return [utf8Of(quoted ?? (bare as string)), value];
}

/** Undefined if the body is no form. */
async function fieldsOf(type: string, body: Spool): Promise<Field[] | undefined> {
  if (URL_ENCODED.test(type)) {
    // `curl -d` gives this type to JSON too.
    const { value: first } = await body.read().next();
    if (/^[\s{[\xef]/.test(first.toString('latin1', 0, 1))) return undefined;
    return (await split(body, '&', MAX_FORM_FIELDS)).filter(({ start }) => start !== '').map(pairField);
  }
  if (!/^multipart\//i.test(type)) return undefined;
  const [, , boundary] = MULTIPART.exec(type) ?? refuse('its Content-Type must be multipart/form-data with a boundary');
  const [preamble, ...parts] = await split(body, `--${boundary}`, MAX_FORM_FIELDS + 2);
  if (preamble?.start !== '' || !/^--(\r\n)?$/.test(parts.pop()?.start ?? '')) {
    refuse('a multipart upload must start with its first boundary, and end with its last');
  }
  return parts.map(partField);
}

/** The values of the fields that some `when` names, by their pointers' first keys. */
function guardedValues(fields: Field[], { guarded }: Route): Map<string, string> {
  const names = [...new Set(guarded.map(([name]) => name as string))];
  const values = new Map<string, string>();
  for (const [name, value] of fields) {
    if (name.length > MAX_NAME_LENGTH || /%[0-9a-f]{2}|=\?/i.test(name)) refuse(`${quote(name)} is not a plain name`);
    if (isMethodOverride(name)) refuse(`the field ${quote(name)} is never passed on; use the method itself`);
    const meant = names.includes(name) ? name : names.find((each) => namesOverlap(name, each));
    if (meant === undefined) continue;
    if (meant !== name) refuse(`the field ${quote(name)} must be spelled ${quote(meant)}`);
    if (values.has(name)) refuse(`the field ${quote(name)} is given twice`);
    values.set(name, value ?? refuse(`the field ${quote(name)} must be short text in UTF-8`));
  }
  return values;
}

/** For a route with guarded places. Undefined if the body is to be read as JSON. An empty body has no fields. */
export async function chooseByForm(
  route: Route,
  method: string,
  type: string,
  body: Spool,
): Promise<Service | undefined> {
  if (route.services.some(({ methods }) => !methods)) return undefined;
  const fields = body.length === 0 ? [] : await fieldsOf(type.trim(), body);
  if (!fields) return undefined;
  const values = guardedValues(fields, route);
  const service = route.services.find(({ when = {} }) =>
    Object.entries(when).every(([pointer, wanted]) => {
      const [name = '', deeper] = parsePointer(pointer);
      return deeper === undefined && typeof wanted !== 'object' && values.get(name) === String(wanted);
    }),
  );
  if (!service) {
    const choices = route.services.slice(0, 8).map(({ when }) => quote(when));
    refuse(`matches no service on this route; its fields must be ${choices.join(' or ')}`);
  }
  const takesNoBody = body.length === 0 && ['GET', 'HEAD', 'DELETE'].includes(method);
  if ((service.merge || service.ceiling.length > 0) && !takesNoBody) refuse(`must be a JSON object for ${service.id}`);
  return service;
}
