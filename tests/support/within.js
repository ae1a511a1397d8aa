/** `actual` without the fields that were added after `expected` was written. */
export function within(actual, expected) {
  if (Array.isArray(actual)) return actual.map((item, index) => within(item, expected?.[index]));
  if (!actual || !expected || typeof expected !== "object") return actual;
  return Object.fromEntries(
    Object.keys(expected).map((key) => [key, within(actual[key], expected[key])]),
  );
}
