import { byId } from "./dom.js";
import { isADQL } from "./query.js";
import { commandText, curlText, linkText, pythonText } from "./snippets.js";
import { Tabs } from "./tabs.js";

/** @import {Query, Step} from "./query.js" */

/** The dialog that gives a query as a link, or as text for another tool. */
export class ShareDialog {
  #dialog = byId("share", HTMLDialogElement);
  #text = byId("share-text");
  #copy = byId("share-copy");
  #tabs = new Tabs(byId("share-tabs"), () => this.#show());
  /** @type {Record<string, [text: string, note: string]>} */
  #forms = {};

  constructor() {
    this.#copy.addEventListener("click", async () => {
      getSelection()?.selectAllChildren(this.#text);
      try {
        await navigator.clipboard.writeText(this.#text.textContent ?? "");
        this.#copy.textContent = "Copied";
      } catch {
        this.#copy.textContent = "Press Ctrl+C"; // browsers keep the clipboard from a page that is not on HTTPS
      }
    });
  }

  /** @type {(query: Query, context: {served: string[], steps: Step[], user: string}) => void} */
  open(query, { served, steps, user }) {
    const base = new URL(".", location.origin + location.pathname).href;
    const hasFiles = query.files.size > 0;
    const folder = hasFiles ? " Run it in the folder of your files." : "";
    const rights = user ? " A private catalog needs its credentials in a configuration file." : "";
    const unplanned =
      steps.length || isADQL(query)
        ? ""
        : " It lacks the gateway's own settings, such as epochs, until there is a plan.";
    this.#forms = {
      link: [
        linkText(base, query),
        `Opens this page with the form filled in.${hasFiles ? " Files must be added again." : ""}`,
      ],
      curl: [curlText(base, query, user), `For a POSIX shell. It saves a VOTable.${folder}`],
      python: [pythonText(base, query, user), `It runs a job, and leaves an astropy table.${folder}`],
      command: [
        commandText(base, query, served, steps),
        `It runs on your machine, and reads this gateway by TAP.${folder}${rights}${unplanned}`,
      ],
    };
    this.#show();
    this.#dialog.showModal();
  }

  #show() {
    [this.#text.textContent, byId("share-note").textContent] = this.#forms[this.#tabs.selected];
    this.#copy.textContent = "Copy";
  }
}
