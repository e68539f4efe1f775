// Decides whether a program written against the released items works with the present ones.
const { isDeepStrictEqual } = require('node:util');
const { LIMITS, SCALARS } = require('./schema-items.cjs');

const within = (some, all) => some.every((member) => all.includes(member));
const hasType = (types, type) =>
  types.includes(type) || types.includes('any') || (type === 'integer' && types.includes('number'));
const typesWithin = (some, all) => some.every((type) => hasType(all, type));

// An offer may appear but not go. A restriction may go but not appear.
const offer = (holds) => (was, now) => was === undefined || (now !== undefined && holds(was, now));
const restriction = (holds) => (was, now) => now === undefined || (was !== undefined && holds(was, now));

const same = offer(isDeepStrictEqual);
const keepsAll = offer(within);
const allowsAll = restriction(within);
const noHigher = restriction((was, now) => now <= was);
const noLower = restriction((was, now) => now >= was);

/** A reply of several shapes, such as a trigger, may gain one more. A reply of one shape keeps its fields in all. */
function keepsFields(was, now) {
  if (was.length === 1) return now.every((fields) => within(was[0], fields));
  return was.every((old) => now.some((fields) => within(old, fields)));
}

/** For each trait, whether its change is safe. A trait that is not listed must stay the same. */
const RULES = {
  needs: (was, now) => now === was || now === 'nothing' || (now === 'a token' && was !== 'nothing'),
  takes: (was, now) => now === was || (was === 'a value' && now === 'an optional value'),
  accepts: offer(typesWithin),
  returns: offer((was, now) => typesWithin(now, was)),
  // These two hold one list of fields for each alternative shape.
  requires: restriction((was, now) => was.every((old) => now.some((fields) => within(fields, old)))),
  always: offer(keepsFields),
  returnsValues: (was, now) => was === undefined || now === undefined || within(was, now),
  codes: keepsAll,
  aliases: keepsAll,
  labels: keepsAll,
  values: allowsAll,
  pattern: allowsAll,
  format: allowsAll,
  minimum: noHigher,
  exclusiveMinimum: noHigher,
  minLength: noHigher,
  minItems: noHigher,
  minProperties: noHigher,
  maximum: noLower,
  exclusiveMaximum: noLower,
  maxLength: noLower,
  maxItems: noLower,
  maxProperties: noLower,
};

const RESTRICTED_TYPES = {
  values: SCALARS,
  requires: ['object'],
  ...Object.fromEntries(LIMITS.flatMap(({ types, keywords }) => keywords.map((keyword) => [keyword, types]))),
};

/** A restriction on a type that the release did not accept narrows nothing. */
function concerns({ accepts }, trait) {
  const types = RESTRICTED_TYPES[trait];
  return !accepts || !types || types.some((type) => hasType(accepts, type));
}

const shown = (value) => JSON.stringify(value) ?? 'unset';

/** One sentence for each released item that has gone or narrowed. */
function findBreaks(released, present) {
  return Object.entries(released).flatMap(([name, was]) => {
    const now = present[name];
    if (!now) return [`${name}: is gone`];
    return Object.keys({ ...was, ...now })
      .filter((trait) => concerns(was, trait) && !(RULES[trait] ?? same)(was[trait], now[trait]))
      .map((trait) => `${name}: "${trait}" was ${shown(was[trait])}, and is now ${shown(now[trait])}`);
  });
}

module.exports = { findBreaks };
