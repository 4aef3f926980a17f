// The `defaults` of a services file: fields for every service that does not set them.
import { isObject } from '../../../chain/metering/pointer.js';
import { REPORTED_FIELDS } from './reporter.js';

type Path = (string | number)[];

/** `sourceOf` says where in the file a service's field was written, so that an error can point there. */
export function applyDefaults(file: unknown): { filled: unknown; sourceOf(path: Path): Path } {
  if (!isObject(file) || !isObject(file.defaults) || !Array.isArray(file.services)) {
    return { filled: file, sourceOf: (path) => path };
  }
  const { defaults, services } = file;
  const forReported = Object.fromEntries(Object.entries(defaults).filter(([field]) => REPORTED_FIELDS.includes(field)));
  const fill = (entry: object): object => ({ ...('reporter_key' in entry ? forReported : defaults), ...entry });
  return {
    filled: { ...file, services: services.map((each) => (isObject(each) ? fill(each) : each)) },
    sourceOf(path) {
      const [top, index = 0, field = ''] = path;
      const own = top === 'services' && services[index as number];
      const isDefault = isObject(own) && !Object.hasOwn(own, field) && Object.hasOwn(defaults, field);
      return isDefault ? ['defaults', ...path.slice(2)] : path;
    },
  };
}
