// iOS treats Web Audio as a sound effect, which its silent switch mutes, unless it is told otherwise.

/** @returns {{type: string} | undefined} */
function session() {
  return /** @type {{audioSession?: {type: string}}} */ (navigator).audioSession;
}

/** Asks to be heard as music is. A recording that is under way keeps its own session. */
export function askForPlayback() {
  const audio = session();
  if (audio && audio.type !== "play-and-record") audio.type = "playback";
}

/**
 * A playback session has no microphone, so a recording needs another while it lasts.
 * @param {boolean} recording
 */
export function setRecording(recording) {
  const audio = session();
  if (audio) audio.type = recording ? "play-and-record" : "playback";
}
