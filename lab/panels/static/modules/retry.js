// A message that is on its way when the network drops is lost without a word, and so is its answer.

const FIRST_WAIT = 4000; // ms; each further wait is half as long again, for a link that is only slow
const LONGEST_WAIT = 20000;

/**
 * Sends a request now, and again for as long as it has no answer.
 * @param {(again: boolean) => void} send
 * @returns {() => void} to be called when the answer has come, or is no longer wanted
 */
export function untilAnswered(send) {
  let timer = 0;
  /** @param {number} wait */
  function attempt(wait) {
    timer = setTimeout(() => attempt(Math.min(1.5 * wait, LONGEST_WAIT)), wait);
    try {
      send(wait > FIRST_WAIT);
    } catch {
      // There is no connection at present.
    }
  }
  attempt(FIRST_WAIT);
  return () => clearTimeout(timer);
}
