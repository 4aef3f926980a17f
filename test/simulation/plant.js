// With `node --import`, changes one line of the build as it loads. PLANT is the JSON of [file, right, wrong].
import assert from 'node:assert/strict';
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) register(import.meta.url);

export async function load(url, context, next) {
  const [file, right, wrong] = JSON.parse(process.env.PLANT);
  const loaded = await next(url, context);
  if (!url.endsWith(`/dist/${file}`)) return loaded;
  assert.ok(String(loaded.source).includes(right), `${file} no longer has the line to change`);
  return { ...loaded, source: String(loaded.source).replace(right, wrong) };
}
