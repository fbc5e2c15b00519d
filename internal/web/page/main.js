import { messageOf, request } from "./api.js";
import { byId, fill, html, notice } from "./dom.js";
import { queryOf } from "./query.js";
import { offerThemes } from "./theme.js";
import { Workbench } from "./workbench.js";

/** @import {Catalog} from "./catalogs.js" */

/** @returns {Promise<{catalogs: Catalog[], user: string}>} */
async function greet() {
  try {
    const response = await request("catalogs");
    const user = response.headers.get("X-VO-Authenticated") ?? "";
    byId("user").textContent = user;
    byId("login").hidden = user !== "" || !response.headers.has("WWW-Authenticate");
    return { catalogs: await response.json(), user };
  } catch (error) {
    const reload = html("button", { type: "button", onclick: () => location.reload() }, "Try again");
    fill(byId("notices"), notice("error", "The catalogs could not be listed.", messageOf(error)), reload);
    return { catalogs: [], user: "" };
  }
}

const { catalogs, user } = await greet();
export const workbench = new Workbench(catalogs, user);
offerThemes(() => workbench.results.sky.repaint());

const openLink = () =>
  workbench.open(queryOf(new URLSearchParams(location.hash.slice(1) || document.body.dataset.query)));
addEventListener("hashchange", openLink);
openLink();
