// Starts Portkey's gateway on loopback. It has no setting for that, and would listen on every interface.

import { Server } from "node:net";

const listen = Server.prototype.listen;
Server.prototype.listen = function (port, _host, listening) {
  return listen.call(this, port, "127.0.0.1", listening);
};

await import("@portkey-ai/gateway/build/start-server.js");
