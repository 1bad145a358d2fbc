export { ChildKey, Purser } from "./client.js";
export { PurserError, Refused, SellerFailed, Unavailable } from "./errors.js";

/** @typedef {import("./client.js").Budget} Budget */
/** @typedef {import("./client.js").KeyTerms} KeyTerms */
/** @typedef {import("./client.js").Settings} Settings */
/** @typedef {import("./client.js").Usage} Usage */
/** @typedef {import("./fetch.js").DropIn} DropIn */
/** @typedef {import("./fetch.js").DropInOptions} DropInOptions */
/** @typedef {import("./fetch.js").Fetched} Fetched */
/** @typedef {import("./fetch.js").FetchOptions} FetchOptions */
/** @typedef {import("./hold.js").Hold} Hold */
/** @typedef {import("./hold.js").HoldOptions} HoldOptions */
/** @typedef {import("./payment.js").Payment} Payment */
/** @typedef {import("./payment.js").PayOptions} PayOptions */
