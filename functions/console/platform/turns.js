// Lets only so many tasks run at once. The others wait, in the order in which they came.

/** @param {number} places */
export function turns(places) {
  /** @type {((value?: unknown) => void)[]} */
  const waiting = [];

  /**
   * @template T
   * @param {() => Promise<T>} task
   */
  async function takeTurn(task) {
    if (places > 0) places -= 1;
    else await new Promise((resolve) => waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else places += 1;
    }
  }
  return takeTurn;
}
