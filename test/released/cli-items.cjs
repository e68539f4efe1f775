// Flattens a Commander program into items.
function valueOf(option) {
  if (option.required) return 'a value';
  return option.optional ? 'an optional value' : 'no value';
}

// The default name of an export holds the present time.
const withoutTime = (value) => (typeof value === 'string' ? value.replace(/\d{8}T\d{6}Z/, 'TIME') : value);

const inputTraits = (input) => ({
  many: input.variadic || undefined,
  values: input.argChoices,
  default: withoutTime(input.defaultValue),
});

function cliItems(command, name = command.name()) {
  // A script gives arguments by position, so their names are free to change.
  const args = command.registeredArguments.map((argument, index) => [`argument ${index + 1}`, argument]);
  const flags = command.options.map((option) => [option.long ?? option.short, option]);
  const required = [...args.filter(([, arg]) => arg.required), ...flags.filter(([, flag]) => flag.mandatory)];
  const items = {
    [name]: {
      aliases: command.aliases().length > 0 ? command.aliases() : undefined,
      defaultCommand: command._defaultCommandName ?? undefined,
      requires: [required.map(([label]) => label)],
    },
  };
  for (const [label, argument] of args) items[`${name} ${label}`] = inputTraits(argument);
  for (const [label, flag] of flags)
    items[`${name} ${label}`] = { short: flag.short, takes: valueOf(flag), ...inputTraits(flag) };
  for (const child of command.commands) Object.assign(items, cliItems(child, `${name} ${child.name()}`));
  return items;
}

module.exports = { cliItems };
