// What a rule means, in plain arithmetic on the true readings. It shares no code with the protocol.
// A channel's ends must be multiples of its resolution.

export const conditionsOf = (rule) => rule.conditions ?? [rule];

export const channelOf = ({ channels }, { channel }) => channels.find(({ name }) => name === channel);

export const clamp = ({ min, max }, value) => Math.min(Math.max(value, min), max);

export function quorumOf(roster, rule, condition) {
  const [{ minContributors }, { of }, { without = [] }] = [roster, condition, channelOf(roster, condition)];
  const members = roster.members.filter((member) => !without.includes(member.name ?? member));
  const own = rule.minContributors ?? (of === 'total' ? 'all' : minContributors);
  return own === 'all' ? Math.max(members.length, minContributors) : own;
}

export function thresholdOf({ direction, threshold, hysteresis }, wasOn) {
  return threshold + (wasOn ? hysteresis : 0) * (direction === 'above' ? -1 : 1);
}

/** `contributors` are those with a reading: each its `value`, and whether it takes the rule to be ON. */
export function holds(condition, channel, contributors, wasOn) {
  const { direction, of, atLeast } = condition;
  const steps = (value) => Math.round(value / channel.resolution);
  const limit = (isOn) => steps(thresholdOf(condition, isOn));
  const isPast = (value, bound) => (direction === 'above' ? value > bound : value < bound);
  const values = contributors.map(({ value }) => steps(clamp(channel, value)));
  if (atLeast !== undefined) {
    const count = values.filter((value, i) => isPast(value, limit(contributors[i].wasOn ?? wasOn))).length;
    return atLeast.percent ? 100 * count >= atLeast.percent * values.length : count >= atLeast;
  }
  const sum = values.reduce((total, value) => total + value, 0);
  return isPast(sum, limit(wasOn) * (of === 'total' ? 1 : values.length));
}

/** The decision on these members' readings, and the fewest contributors that any condition has. */
export function answerTo(roster, rule, readings, wasOn) {
  const parts = conditionsOf(rule).map((condition) => {
    const values = readings.flatMap((each) => each[condition.channel] ?? []).map((value) => ({ value }));
    return {
      count: values.length,
      isShort: values.length < quorumOf(roster, rule, condition),
      bit: holds(condition, channelOf(roster, condition), values, wasOn),
    };
  });
  const bit = rule.join === 'any' ? parts.some(({ bit }) => bit) : parts.every(({ bit }) => bit);
  return {
    decision: parts.some(({ isShort }) => isShort) ? null : bit,
    contributors: Math.min(...parts.map(({ count }) => count)),
  };
}

/** Of readings by name, those that count: none that `without` names, and none from a group that lacks one or is short. */
export function countedIn(roster, readings) {
  const counts = (name, { name: channel, without = [] }, index) => {
    const all = roster.groups?.[index];
    const group = all?.find((each) => each.includes(name)) ?? [name];
    const least = all ? (all.length > 1 ? roster.groupSize : 3) : 1;
    const isWhole = group.every((each) => readings[each]?.[channel] !== undefined);
    return !without.includes(name) && group.length >= least && isWhole;
  };
  return Object.entries(readings).map(([name, own]) =>
    Object.fromEntries(
      roster.channels.flatMap((channel, i) =>
        counts(name, channel, i) ? [[channel.name, own[channel.name]]] : [],
      ),
    ),
  );
}
