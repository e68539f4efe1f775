// Loaded ahead of `annal`, to note each ANNAL_* variable that the process looks up.
const { appendFileSync } = require('node:fs');

const notes = process.env.SETTINGS_READ_FILE;

process.env = new Proxy(process.env, {
  get(variables, name) {
    if (String(name).startsWith('ANNAL_')) appendFileSync(notes, `${name}\n`);
    return variables[name];
  },
  set: (variables, name, value) => Reflect.set(variables, name, value),
});
