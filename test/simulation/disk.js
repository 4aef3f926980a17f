// Stands between a store and real LevelDB. Each write waits here until the simulation says what becomes of it.

export function faultyDisk(db, onWrite) {
  /** What a power cut would undo: the old values under writes that were not synced. */
  let unsynced = [];
  const disk = {
    /** The write that waits, if one does. */
    waiting: undefined,
    async persist() {
      const { operations, sync } = disk.waiting;
      const undo = ({ key }) => ({ type: db.getSync(key) ? 'put' : 'del', key, value: db.getSync(key) });
      unsynced = sync ? [] : [...operations.map(undo), ...unsynced];
      await db.batch(operations);
    },
    cutPower: () => db.batch(unsynced.splice(0)),
  };
  function batch() {
    const operations = [];
    return {
      put: (key, value) => operations.push({ type: 'put', key, value }),
      del: (key) => operations.push({ type: 'del', key }),
      write: ({ sync }) =>
        new Promise((resolve, reject) => {
          disk.waiting = { operations, sync, resolve, reject, holds: onWrite() };
        }),
    };
  }
  const passed = ['getSync', 'getMany', 'iterator', 'snapshot', 'keys'].map((name) => [name, db[name].bind(db)]);
  return Object.assign(disk, { db: { ...Object.fromEntries(passed), batch } });
}
