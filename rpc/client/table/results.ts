// What is kept of each row's reply, and the CSV that shows it beside the row's own cells.

import type { Result } from '../../../node/compute/types.js';
import { type Cell, csvLine } from '../../contract/csv.js';
import { type Reply, ZeqError } from '../index.js';
import { heading, type Table } from './table.js';

const LAST_HEADINGS = ['cost', 'token_id', 'warnings', 'error'];

export const EARLIER_RESULTS = {
  what: 'the results of an earlier table',
  matches: (start: string): boolean => start.includes(`${LAST_HEADINGS.join()}\r\n`),
};

type Measured = Omit<Result, 'operator_id'>;

export interface Paid {
  /** Each operator's result, and then the last one in the unit of `--to`. */
  results: Measured[];
  cost_zeqali: string;
  token_id: string;
  warnings: string[];
  /** With `--no-proof`: what opens the digest, as JSON. */
  opening: string | undefined;
}

export type RowResult = Paid | { error: string };

export function resultOf(outcome: Reply<'zeq_compute'> | ZeqError): RowResult {
  if (outcome instanceof ZeqError) return { error: outcome.message };
  const { results, converted, warnings, imprecise, opening } = outcome;
  const named = results.map(({ name, operator_id, value, unit, uncertainty }) => {
    const isShared = results.filter((other) => other.name === name).length > 1;
    return { name: isShared ? `${operator_id}.${name}` : name, value, unit, uncertainty };
  });
  const last = named.at(-1);
  return {
    results: last && converted && converted.unit !== last.unit ? [...named, { name: last.name, ...converted }] : named,
    cost_zeqali: outcome.tally_charge.charged_zeqali,
    token_id: outcome.zeq_envelope.token_id,
    warnings: imprecise ? ['imprecise: this result did not pass the gate', ...warnings] : warnings,
    opening: opening && JSON.stringify(opening),
  };
}

export function isPaid(result: RowResult): result is Paid {
  return !('error' in result);
}

/** As text, a negative number would get the quote that keeps a spreadsheet from running a formula. */
function shownAgain(cell: string | number): Cell {
  return typeof cell === 'string' && /^[-+][\d.]+(e[-+]?\d+)?$/i.test(cell) && Number.isFinite(+cell) ? +cell : cell;
}

export function csvOfResults({ headings, rows }: Table, results: RowResult[]): string {
  const paid = results.filter(isPaid);
  // The unit of a formula's result follows from its inputs, and so may differ from row to row.
  const headingOf = ({ name, unit }: Measured): string => heading(name, unit);
  const columns = [...new Map(paid.flatMap((each) => each.results).map((each) => [headingOf(each), each]))];
  const hasOpenings = paid.some(({ opening }) => opening);
  const header = [
    ...headings,
    ...columns.flatMap(([text, { name, unit }]) => [text, heading(`${name} uncertainty`, unit)]),
    ...(hasOpenings ? ['opening'] : []),
    ...LAST_HEADINGS,
  ];
  const lines = results.map((result, index) => {
    const cells = rows[index]?.cells.map(shownAgain) ?? [];
    if (!isPaid(result)) return csvLine([...cells, ...Array(header.length - cells.length - 1), result.error]);
    const found = columns.map(([text]) => result.results.find((each) => headingOf(each) === text));
    return csvLine([
      ...cells,
      ...found.flatMap((each) => [each?.value, each?.uncertainty]),
      ...(hasOpenings ? [result.opening] : []),
      ...[BigInt(result.cost_zeqali), result.token_id, result.warnings.join('; '), ''],
    ]);
  });
  return csvLine(header) + lines.join('');
}
