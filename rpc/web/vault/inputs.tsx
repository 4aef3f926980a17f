// The fields of a sequence of operators, from the catalogue.
import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import type { Params, Reply } from '../../client/index.js';
import { Field } from '../shared/layout.js';

export type Operator = Reply<'zeq_operators'>['operators'][number];

export interface Entry {
  text: string;
  uncertainty: string;
}

export type Slot = Operator['inputs'][number] & {
  /** The earlier operator whose result fills it when it is left empty. */
  from: string | undefined;
  entry: Entry;
};

function exampleOf(given: Operator['example'][string] | undefined): Entry {
  if (typeof given === 'string') return { text: given, uncertainty: '' };
  const numeral = (value: number): string => String(value).replace('e+', 'e');
  const items = [given ?? []].flat();
  return {
    text: items.map((item) => numeral(typeof item === 'number' ? item : item.value)).join(', '),
    uncertainty: typeof given === 'object' && 'uncertainty' in given ? numeral(given.uncertainty) : '',
  };
}

/** One for each input name, since operators that share a name share its value. Untouched ones hold the example. */
export function slotsOf(sequence: Operator[], typed: ReadonlyMap<string, Entry>): Slot[] {
  const slots = new Map<string, Slot>();
  for (const [index, { inputs, example }] of sequence.entries()) {
    for (const input of inputs.filter(({ name }) => !slots.has(name))) {
      const from = sequence.slice(0, index).findLast(({ result }) => result?.name === input.name)?.id;
      const entry = typed.get(input.name) ?? exampleOf(from ? undefined : example[input.name]);
      slots.set(input.name, { ...input, from, entry });
    }
  }
  return [...slots.values()];
}

/** Numbers go as they were typed: the node reads them, and names the one that is wrong. */
export function inputsOf(slots: Slot[]): Params<'zeq_compute'>['inputs'] {
  const inputs: Params<'zeq_compute'>['inputs'] = {};
  for (const { name, kind, entry } of slots) {
    const [value, uncertainty] = [entry.text.trim(), entry.uncertainty.trim()];
    if (kind === 'text') inputs[name] = entry.text;
    else if (kind === 'list' && value) inputs[name] = value.split(/\s*,\s*|\s+/);
    else if (value || uncertainty) inputs[name] = uncertainty ? { value, uncertainty } : value;
  }
  return inputs;
}

export function InputField(props: { slot: Slot; isWrong: boolean; onEntry(entry: Entry): void }): VNode {
  const { slot, isWrong, onEntry } = props;
  const { name, unit, kind, range, from, entry } = slot;
  const id = useId();
  const setText = (text: string): void => onEntry({ ...entry, text });
  if (kind === 'text') {
    return (
      <div class="field">
        <label for={id}>{name}</label>
        <textarea
          id={id}
          value={entry.text}
          aria-invalid={isWrong}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </div>
    );
  }
  return (
    <div class="quantity">
      <Field
        label={unit ? `${name} (${unit})` : name}
        hint={kind === 'list' ? `Numbers with commas between, ${range || 'of any size'}` : range}
        placeholder={from ? `from ${from}` : String(slot.default ?? '')}
        aria-invalid={isWrong}
        value={entry.text}
        onValue={setText}
      />
      {kind === 'number' && (
        <input
          aria-label={`Uncertainty of ${name}`}
          placeholder="± 0"
          autocomplete="off"
          value={entry.uncertainty}
          onInput={(event) => onEntry({ ...entry, uncertainty: event.currentTarget.value })}
        />
      )}
    </div>
  );
}
