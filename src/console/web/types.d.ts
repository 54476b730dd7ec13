// What the gateway sends the page. Times are milliseconds since 1970.

/** Longitude, then latitude. */
type Point = [number, number];

interface Session {
  psaps: { name: string; title: string; own: boolean; phrases: string[] }[];
  operator: boolean;
  byLink: boolean;
  /** Who is at the desk, as the client has stated. */
  person: string | null;
  now: number;
}

interface Address {
  /** In the order of its country. `field` is a name of RFC 5139, and `label` is in English. */
  parts: { field: string; label: string; text: string }[];
  /** When it was measured, or else received. */
  time: number;
}

interface Fix {
  at: Point | null;
  radius: number | null;
  altitude: number | null;
  confidence: number | null;
  method: string | null;
  speed: number | null;
  heading: number | null;
  mayPassOn: boolean | null;
  measuredAt: number | null;
  receivedAt: number;
  expiresAt: number;
  addresses: Address[];
  otherAddresses: Address[];
}

/** Something on the map, and where the caller is from it. */
interface Reference {
  name: string;
  /** Null if the fix is too coarse to tell which side. */
  distance: number | null;
  bearing: number;
}

type Nearby = { roadNumber: string } & Record<
  "street" | "house" | "crossStreet" | "landmark" | "district" | "town",
  Reference | null
>;

interface Movement {
  speed: number;
  heading: number;
  over: number;
}

interface ChatStanding {
  state: "open" | "left" | "ended";
  unansweredSince: number | null;
  silentSince: number | null;
  callerMessages: number;
  callerUri: string;
  displayName: string;
  isFull: boolean;
}

interface Message {
  id: number;
  kind: "start" | "text" | "stop";
  author: "caller" | "callTaker" | "gateway";
  by: string | null;
  person: string | null;
  text: string;
  at: number;
  delivery: "sent" | "delivered" | "failed" | null;
  isIncomplete: boolean;
}

interface Language {
  tag: string;
  is_sign_language: boolean;
}

interface Summary {
  id: string;
  revision: number;
  psap: string;
  state: "new" | "acknowledged" | "ended";
  numbers: string[];
  name: string;
  nameWithheld: boolean;
  languages: Language[];
  receivedAt: number;
  expiresAt: number;
  fix: Fix;
  nearby: Nearby | null;
  chat: ChatStanding | null;
  /** When the fix was really measured, if the phone's clock is wrong. */
  correctedTime: number | null;
  acknowledged: Mark | null;
  updatesStoppedAt: number | null;
  isOutsideAreas: boolean;
  /** The centre in whose area the caller is. */
  servedBy: string | null;
  /** The caller's other calls, oldest first. */
  related: { id: string; isNewer: boolean }[];
}

/** A result of a search. */
interface Found {
  call: Summary;
  /** It was active within the match window. */
  isRecent: boolean;
}

/** A part of the reason why a call is at its centre. */
interface Clause {
  phrase: string;
  values: (string | { psap: string } | Clause)[];
}

interface Update {
  caughtUp: boolean;
  reset: boolean;
  /** The call is from the list of those that were already live. */
  listed: boolean;
  withoutDatabase: boolean;
  configuredAt: number;
  id: string | null;
  call: Summary | null;
  now: number;
}

interface Contact {
  types: string[];
  value: string;
}

interface Card {
  birth_date: string;
  gender: string;
  addresses: Record<
    "label" | "extended" | "street" | "postcode" | "locality" | "region" | "country",
    string
  >[];
  phones: Contact[];
  emails: Contact[];
  related: Contact[];
  notes: string[];
}

interface Mark {
  by: string;
  person: string | null;
  at: number;
}

interface Details {
  summary: Summary;
  outline: Point[] | null;
  gridReference: { utm: string; mgrs: string } | null;
  movement: Movement | null;
  origin: "app" | "chat";
  messages: Message[];
  track: { at: Point; expiresAt: number }[];
  data: {
    subscribers: { privacy_requested: boolean; cards: Card[] }[];
    providers: { name: string; contact_uri: string }[];
    devices: { classification: string; manufacturer: string; model: string }[];
    services: { kinds: string[]; mobility: string }[];
    comments: { text: string }[];
  };
  callerIds: { kind: string; value: string }[];
  cells: { mcc: string; mnc: string | null; area: number | null; id: number | null; serving: boolean }[];
  capabilities: { kind: string; supported: boolean }[];
  canRefresh: boolean;
  warnings: string[];
  lastFine: Fix | null;
  routedBy: string;
  routing: string;
  /** Null if `routing` has words that this version does not know. */
  reasons: Clause[] | null;
  sharedWith: string[];
  ended: Mark | null;
}

interface Area {
  to: string;
  label: string;
  rings: Point[][];
}

interface Party {
  name: string;
  role: string;
  lastHeard: number | null;
  certificateEnds: number | null;
  streams: number;
}

interface Overview {
  peers: Party[];
  clients: Party[];
  certificates: { name: string; ends: number }[];
}

type Figures = Record<
  "calls" | "acknowledged" | "not_taken" | "waiting" | "transferred_out" | "look_ups" | "look_up_misses",
  number
> &
  Record<
    "routed" | "accuracy" | "age" | "time_to_acknowledge" | "misses_by_interface",
    Record<string, number>
  > & {
    mean_seconds_to_acknowledge: number | null;
  };

type ReportRow = Figures & Record<"day" | "psap" | "provider", string | null>;

interface ReportAnswer {
  days: { from: string; to: string; time_zone: string; rows: ReportRow[]; total: Figures };
  psaps: ReportRow[];
  providers: ReportRow[];
}

/** One of the console's pages. */
interface Page {
  element: HTMLElement;
  /** A call has changed, or with no id, any call may have. */
  changed(id: string | null, isNew: boolean): void;
  /** Called several times a second. */
  tick(): void;
  scrolled?(): void;
}

type Child = Node | string | null | false | undefined;
