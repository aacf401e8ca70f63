// What the Share step does without the server.
(window.dash_clientside ??= {}).share = {
  profileOf: (area, address) => (area ? [`${address}&area=${encodeURIComponent(area)}`, false] : ["", true]),
};

(window.dashMantineFunctions ??= {}).withoutAccents = ({ options, search, limit }) => {
  const words = folded(search).split(" ");
  const found = options.filter(({ label, value }) => words.every((word) => folded(`${label} ${value}`).includes(word)));
  const distance = ({ label }) => nameDistance(label.split(",")[0], search);
  return found.sort((one, other) => distance(one) - distance(other)).slice(0, limit);
};

document.addEventListener("click", async (event) => {
  const file = event.target.closest?.("a.share-file, #share-area-file");
  if (file) {
    // The click may overtake the saving of a minimum that was just typed.
    const address = new URL(file.href);
    address.searchParams.set("minimum", document.getElementById("share-minimum").value || "0");
    file.href = address;
  }
  const copy = event.target.closest?.(".share-copy");
  if (copy) {
    try {
      await navigator.clipboard.writeText(copy.dataset.address);
    } catch {
      // An office server on plain HTTP has no clipboard API.
      getSelection().selectAllChildren(copy.previousElementSibling);
      if (!document.execCommand("copy")) return;
    }
    const label = copy.firstChild;
    copy.dataset.label ??= label.data;
    label.data = copy.dataset.done;
    setTimeout(() => (label.data = copy.dataset.label), 2000);
  }
});
