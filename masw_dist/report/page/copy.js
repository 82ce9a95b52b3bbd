// Each Copy button copies the element that it names.

for (const button of document.querySelectorAll("[data-copies]")) {
  button.addEventListener("click", () => {
    const source = byId(button.dataset.copies);
    getSelection().selectAllChildren(source);
    navigator.clipboard?.writeText(source.textContent).catch(() => {}); // it stays selected, to copy by hand
  });
}
