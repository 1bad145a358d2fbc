// The frame around every page: the navigation, who is signed in, and the choice of page.

/** @import { Address } from "../platform/address.js" */
/** @import { Section } from "./sections.js" */
import { currentAddress, href } from "../platform/address.js";
import { account } from "../platform/session.js";
import { empty, heading, lacking } from "../ui/blocks.js";
import { h, svg } from "../ui/dom.js";
import { openView } from "../ui/view.js";
import { link, named, twoLines } from "../ui/widgets.js";
import { SECTIONS, isOpen } from "./sections.js";
import { signOutButton } from "./sign-out.js";

export function brand() {
  return h("div", { class: "brand" }, h("img", { src: "/console/logo.svg", alt: "", width: 28, height: 28 }), "Purser");
}

/**
 * @param {Section | undefined} section
 * @param {Address} address
 */
async function draw(section, address) {
  const page = address.id ? section?.detail : section?.page;
  if (!section || !page) {
    return [heading("Not found", null), empty("There is no such page", link(href("overview"), "Go to the overview"))];
  }
  if (section.needs && !isOpen(section)) return [heading(section.title, null), lacking(section.needs[0])];
  return page(address);
}

export function createShell() {
  const { name, email, mode } = account();
  const offered = SECTIONS.filter(isOpen);
  const links = offered.map((section) => {
    const icon = svg("svg", { viewBox: "0 0 20 20", "aria-hidden": "true" }, svg("path", { d: section.icon }));
    return link(href(section.name), [icon, section.title]);
  });
  const outlet = h("main");
  const sidebar = h(
    "header",
    { class: "sidebar" },
    h("div", { class: "masthead" }, brand(), mode === "test" && h("span", { class: "badge warn" }, "Test mode")),
    h("nav", { "aria-label": "Sections" }, links),
    h("div", { class: "account" }, twoLines(named(name), named(email)), signOutButton()),
  );

  function navigate() {
    const address = currentAddress();
    const section = SECTIONS.find((each) => each.name === address.section);
    links.forEach((each, index) => (each.ariaCurrent = offered[index] === section ? "page" : null));
    links.find((each) => each.ariaCurrent)?.scrollIntoView({ block: "nearest", inline: "center" });
    document.title = `${section?.title ?? "Not found"} · Purser`;
    return openView({ outlet, draw: () => draw(section, address), live: section?.live ?? false });
  }
  return { node: h("div", { class: "shell" }, sidebar, outlet), navigate };
}
