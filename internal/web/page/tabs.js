/** A list of tabs, each a button whose value names it. The arrow keys move among them. */
export class Tabs {
  #tabs;
  #onSelect;

  /**
   * @param {HTMLElement} list
   * @param {(name: string) => void} onSelect
   */
  constructor(list, onSelect) {
    const tabs = [...list.querySelectorAll("button")];
    this.#tabs = tabs;
    this.#onSelect = onSelect;
    this.selected = tabs[0].value;
    this.#mark();
    tabs.forEach((tab, i) => {
      tab.addEventListener("click", () => this.select(tab.value));
      tab.addEventListener("keydown", (event) => {
        const place = { ArrowLeft: i - 1, ArrowRight: (i + 1) % tabs.length, Home: 0, End: -1 }[event.key];
        const next = place === undefined ? undefined : tabs.at(place);
        if (!next) return;
        event.preventDefault();
        next.focus();
        this.select(next.value);
      });
    });
  }

  /** @param {string} name */
  select(name) {
    this.selected = name;
    this.#mark();
    this.#onSelect(name);
  }

  #mark() {
    for (const tab of this.#tabs) {
      tab.ariaSelected = String(tab.value === this.selected);
      tab.tabIndex = tab.value === this.selected ? 0 : -1;
    }
  }
}
