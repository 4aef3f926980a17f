// The body of a call: a form made from the service's schema, plain text, or a file.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isObject, withValues } from '../../../../chain/metering/pointer.js';
import { messageOf } from '../../../../chain/refusal.js';
import type { Service } from '../../../client/index.js';
import { FileButton } from '../../shared/files.js';
import { byteSize } from '../../shared/format.js';
import { Button, Field, SelectField, TextField } from '../../shared/layout.js';
import { readDecimal } from '../numbers.js';

export interface Body {
  content: string | File;
  type: string;
}

interface Property {
  name: string;
  label: string;
  hint: string | undefined;
  /** What is typed is sent as text, read as a number, or read as JSON. */
  kind: 'text' | 'number' | 'json';
  /** As JSON, if the schema lists what is allowed. */
  choices: string[] | undefined;
  isRequired: boolean;
  initial: string;
}

const JSON_TYPE = 'application/json';

/** The fields that a schema describes, but for those that `when` decides. */
function propertiesOf({ schema, example, when }: Service): Property[] {
  const described = Object.entries(isObject(schema?.properties) ? schema.properties : {});
  return described
    .filter(([name]) => when?.[`/${name}`] === undefined)
    .map(([name, declared]) => {
      const { type, title, description, default: usual, enum: allowed } = Object(declared);
      const listed = Array.isArray(allowed) ? allowed : type === 'boolean' ? [true, false] : undefined;
      const kind = listed
        ? 'json'
        : type === 'string'
          ? 'text'
          : ['number', 'integer'].includes(type)
            ? 'number'
            : 'json';
      const value = isObject(example) && Object.hasOwn(example, name) ? example[name] : usual;
      return {
        name,
        label: String(title ?? name),
        hint: description === undefined ? undefined : String(description),
        kind,
        choices: listed?.map((each) => JSON.stringify(each)),
        isRequired: Array.isArray(schema?.required) && schema.required.includes(name),
        initial:
          value === undefined ? '' : kind === 'text' ? String(value) : JSON.stringify(value, null, listed ? 0 : 2),
      };
    });
}

function parsed(text: string, label: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${label}: is not JSON (${messageOf(error)})`);
  }
}

function entryOf({ name, label, kind, isRequired }: Property, text: string): [string, unknown][] {
  if (text.trim() === '' && isRequired) throw new Error(`${label}: is missing`);
  if (text.trim() === '') return [];
  return [[name, kind === 'text' ? text : kind === 'number' ? Number(readDecimal(text, label)) : parsed(text, label)]];
}

function PropertyField(props: { property: Property; value: string; onValue(value: string): void }): VNode {
  const { label, hint, kind, choices } = props.property;
  const common = { label, hint, value: props.value, onValue: props.onValue };
  if (choices) {
    const named = choices.map((json): [string, string] => [json, json.startsWith('"') ? JSON.parse(json) : json]);
    return <SelectField {...common} choices={[['', 'Not given'], ...named]} />;
  }
  return kind === 'number' ? (
    <Field {...common} />
  ) : (
    <TextField {...common} isCode={kind === 'json'} rows={kind === 'json' ? 6 : 4} />
  );
}

/** The fields, and `read`, which gives the body that they hold or throws with the one that is wrong. */
export function useBody(service: Service): { fields: VNode; read(): Body } {
  const { example, when, schema, method, methods, max_request_bytes: mostBytes } = service;
  const properties = propertiesOf(service);
  const isJson = when !== null || schema !== null || (example != null && typeof example !== 'string');
  const [typed, setTyped] = useState<ReadonlyMap<string, string>>(new Map());
  const [text, setText] = useState(() =>
    isJson ? JSON.stringify(withValues(example ?? {}, when ?? {}), null, 2) : String(example ?? ''),
  );
  const [file, setFile] = useState<File>();
  const textOf = ({ name, initial }: Property): string => typed.get(name) ?? initial;

  function read(): Body {
    if (file && file.size > mostBytes)
      throw new Error(`${file.name}: is more than the ${byteSize(mostBytes)} that this service takes`);
    if (file) return { content: file, type: file.type || 'application/octet-stream' };
    if (properties.length > 0) {
      const json = Object.fromEntries(properties.flatMap((property) => entryOf(property, textOf(property))));
      return { content: JSON.stringify(withValues(json, when ?? {})), type: JSON_TYPE };
    }
    if (isJson) parsed(text, 'Request');
    return {
      content: text,
      type: isJson || (methods ? /^\s*[{[]/ : /^\s*\{/).test(text) ? JSON_TYPE : 'text/plain; charset=utf-8',
    };
  }

  const form =
    properties.length > 0 ? (
      <div class="fields">
        {properties.map((property) => (
          <PropertyField
            key={property.name}
            property={property}
            value={textOf(property)}
            onValue={(value) => setTyped((now) => new Map(now).set(property.name, value))}
          />
        ))}
      </div>
    ) : (
      <TextField label="Request" isCode={isJson} rows={6} value={text} onValue={setText} />
    );
  const fields = file ? (
    <div class="row spread chosen">
      <span>
        <bdi>{file.name}</bdi> <span class="muted">{byteSize(file.size)}</span>
      </span>
      <Button label="Remove the file" class="small" onClick={() => setFile(undefined)} />
    </div>
  ) : (
    <>
      {form}
      <FileButton label="Send a file instead" onFile={setFile} />
    </>
  );
  return { fields: <>{(methods || method !== 'GET' || isJson) && fields}</>, read };
}
