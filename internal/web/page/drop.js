import { byId } from "./dom.js";

/**
 * Takes files that are dropped anywhere on the page, or chosen by a button of the class choose-file.
 * @param {(file: File) => void} onFile
 */
export function acceptFiles(onFile) {
  const chooser = byId("file", HTMLInputElement);
  for (const button of document.querySelectorAll(".choose-file"))
    button.addEventListener("click", () => chooser.click());
  chooser.addEventListener("change", () => {
    for (const file of chooser.files ?? []) onFile(file);
    chooser.value = "";
  });
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dropping");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    for (const file of event.dataTransfer.files) onFile(file);
  });
}
