// Comforts only: every page works without this script.

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => window.print());
}

for (const input of document.querySelectorAll("[data-max-bytes]")) {
  input.addEventListener("change", () => {
    const limit = Number(input.dataset.maxBytes);
    const tooLarge = input.files.length > 0 && input.files[0].size > limit;
    input.setCustomValidity(tooLarge ? `This file is over ${limit / 1e6} MB. Split it into smaller ones.` : "");
  });
}

for (const form of document.querySelectorAll("form[method=post]")) {
  let last = {};
  form.addEventListener("submit", (event) => {
    // A double tap must not extend a window twice. Disabling the button would also drop its value.
    if (event.submitter === last.submitter && event.timeStamp - last.timeStamp < 2000) event.preventDefault();
    last = event;
    const working = form.querySelector(".working");
    if (working) working.hidden = false;
  });
}
