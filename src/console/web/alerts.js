// The sound and the desktop notification for a new call or message. Both are off until a call taker turns them on.

import { say } from "./text.js";

/** In a flood, one alert stands for all the calls that come within this time. */
const PAUSE_MS = 2000;
/** Each note's pitch in hertz, and its start in seconds. @type {[number, number][]} */
const CHIME = [
  [880, 0],
  [660, 0.25],
  [880, 0.5],
];
const NOTE_SECONDS = 0.22;

/** @type {AudioContext | null} */
let audio = null;
let quietUntil = 0;

/** @type {() => boolean} */
export const soundIsOn = () => localStorage.getItem("sound") === "on";

/**
 * A browser keeps a page silent until somebody has clicked or typed in it.
 * @type {() => boolean}
 */
export const soundIsBlocked = () => soundIsOn() && audio?.state !== "running";

/** @type {() => boolean} */
export const notificationsAreOn = () =>
  localStorage.getItem("notify") === "on" && window.Notification?.permission === "granted";

/** @type {() => boolean} */
export const notificationsAreBlocked = () => (window.Notification?.permission ?? "denied") === "denied";

/** @returns {void} */
export function toggleSound() {
  localStorage.setItem("sound", soundIsOn() ? "off" : "on");
  wakeAudio();

  // The call taker hears what to listen for, and how loud it is.
  if (soundIsOn()) chime();
}

/** @returns {Promise<void>} */
export async function toggleNotifications() {
  const wanted = !notificationsAreOn();
  localStorage.setItem("notify", wanted ? "on" : "off");
  if (wanted) await window.Notification?.requestPermission();
}

/**
 * `open` is called if the call taker clicks the notification.
 * @type {(what: "call" | "message", open: () => void) => void}
 */
export function announce(what, open) {
  if (Date.now() < quietUntil) return;
  quietUntil = Date.now() + PAUSE_MS;

  if (soundIsOn() && !soundIsBlocked()) chime();
  if (notificationsAreOn()) notify(what, open);
}

/**
 * The desktop keeps notifications and shows them on a locked screen, so this says nothing of the caller.
 * @type {(what: "call" | "message", open: () => void) => void}
 */
function notify(what, open) {
  const options = { body: say("alert.body"), tag: `new-${what}`, renotify: true };
  try {
    const notification = new Notification(
      what === "call" ? say("alert.title") : say("alert.message"),
      options,
    );
    notification.onclick = () => {
      window.focus();
      notification.close();
      open();
    };
  } catch {
    // Browsers on phones grant the permission, and then refuse a page's own notifications.
    localStorage.setItem("notify", "off");
  }
}

/** @returns {void} */
function chime() {
  if (!audio) return;

  for (const [frequency, delay] of CHIME) {
    const start = audio.currentTime + delay;
    const volume = new GainNode(audio, { gain: 0 });
    volume.gain.setValueAtTime(0.3, start).exponentialRampToValueAtTime(0.01, start + NOTE_SECONDS);

    const note = new OscillatorNode(audio, { frequency });
    note.connect(volume).connect(audio.destination);
    note.start(start);
    note.stop(start + NOTE_SECONDS);
  }
}

/** @returns {void} */
function wakeAudio() {
  if (!soundIsOn()) return;
  audio ??= new AudioContext();
  audio.resume().catch(() => {});
}

wakeAudio();
addEventListener("click", wakeAudio);
addEventListener("keydown", wakeAudio);
