// The package is checked without Node's own declarations. None of these modules shows in its exported types.
declare module "node:buffer";
declare module "node:crypto";
declare module "node:dns";
declare module "node:http";
declare module "node:https";
declare module "node:net";
declare module "node:util";
declare module "node:zlib";
