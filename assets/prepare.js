// The menus under a formula insert a column or a function at the cursor.
document.addEventListener("change", ({ target: menu }) => {
  if (!menu.matches(".formula .inserting") || !menu.value) return;
  const [box, text] = [menu.closest(".formula").querySelector("textarea"), menu.value];
  menu.value = "";
  box.focus();
  // Unlike setting the value, this tells React and can be undone with Ctrl+Z.
  document.execCommand("insertText", false, text);
  if (text.endsWith("()")) box.setSelectionRange(box.selectionEnd - 1, box.selectionEnd - 1);
});
