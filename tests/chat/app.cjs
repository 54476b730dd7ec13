// A caller's app, played by the unmodified ng112-js.
//
//   NODE_PATH=target/tools/chat-peer/node_modules node app.cjs ws://127.0.0.1:5060 +34612345001
//
// It reads one command from each line of standard input, and ends when that closes:
//
//   {"do": "start", "text": "Fire", "at": [40.4, -3.7], "name": "Ana"}
//   {"do": "send", "text": "Second floor"}
//   {"do": "move", "at": [40.5, -3.7]}       The next message carries the new location.
//   {"do": "stop"}
//
// It prints one line for each event: registered, done (a command), message, heartbeat, state and failed.

const Module = require("node:module");
const readline = require("node:readline");

const DOMAIN = "esinet.test";
const KINDS = { 257: "start", 258: "stop", 259: "text", 260: "heartbeat" };

// ng112-js asks for a path that this version of pidf-lo does not have.
const resolve = Module._resolveFilename;
Module._resolveFilename = (name, ...rest) =>
  resolve.call(Module, name === "pidf-lo/dist/node" ? "pidf-lo" : name, ...rest);

const { XMLCompat, getNodeImpl, LocationMethod } = require("pidf-lo");
XMLCompat.initialize(getNodeImpl());
const { Agent, LogLevel, Origin, VCard } = require("ng112-js/dist/node");
const { JsSipAdapter } = require("ng112-js-sip-adapter-jssip");

function print(event, fields) {
  console.log(JSON.stringify({ event, ...fields }));
}

function fail(cause) {
  print("failed", { reason: cause?.stack ?? cause });
  process.exit(1);
}

// The library only logs a warning when it rejects a message or has to guess at one.
function onLog(level, text, ...details) {
  if (level !== LogLevel.LOG) fail([text, details.at(-1)?.reason].filter(Boolean).join(" "));
}

function onMessage({ origin, type, id, text }) {
  if (origin !== Origin.REMOTE) return;

  const kind = KINDS[type] ?? fail(`unknown message type ${type}`);
  print(kind === "heartbeat" ? "heartbeat" : "message", { kind, number: id, text: text ?? "" });
}

async function main(endpoint, number) {
  const agent = new Agent({
    sipAdapterFactory: JsSipAdapter.factory,
    endpoint,
    domain: DOMAIN,
    user: number,
    password: "unused",
    debug: { default: onLog, sipAdapter: false },
  });
  await agent.initialize();
  print("registered");

  const conversation = agent.createConversation(`sip:112@${DOMAIN}`);
  conversation.addMessageListener(onMessage);
  conversation.addStateListener(({ value }) => print("state", { state: value }));

  const move = ({ at: [latitude, longitude] }) =>
    agent.updateLocation({ latitude, longitude, radius: 15, method: LocationMethod.GPS });
  const commands = {
    start({ text, at, name }) {
      move({ at });
      agent.updateVCard(new VCard().addFullName(name).addTelephone(number));
      return conversation.start({ text }).promise;
    },
    send: ({ text }) => conversation.sendMessage({ text }).promise,
    move,
    stop: () => conversation.stop().promise,
  };

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    await commands[command.do](command);
    print("done", { command: command.do });
  }
  process.exit(0);
}

process.on("uncaughtException", fail);
process.on("unhandledRejection", fail);
main(...process.argv.slice(2));
