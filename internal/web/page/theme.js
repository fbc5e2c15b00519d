import { byId } from "./dom.js";

const KEY = "skyquery-theme";

/**
 * Follows the system's light or dark theme until the user chooses the other.
 * @param {() => void} onChange
 */
export function offerThemes(onChange) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const button = byId("theme");
  let chosen = withStorage((storage) => storage.getItem(KEY));
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    document.documentElement.dataset.theme = chosen ?? "";
    button.ariaPressed = String(isDark());
    onChange();
  };
  button.addEventListener("click", () => {
    const wantsDark = !isDark();
    chosen = wantsDark === system.matches ? null : wantsDark ? "dark" : "light";
    withStorage((storage) => (chosen ? storage.setItem(KEY, chosen) : storage.removeItem(KEY)));
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

/**
 * A browser that blocks cookies throws at any use of its storage.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}
