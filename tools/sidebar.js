// The chapters of the sidebar open by keyboard too, and the current page is scrolled into view.
(() => {
  "use strict";
  const sidebar = document.querySelector("#quarto-sidebar");
  if (!sidebar) return;
  for (const chapter of sidebar.querySelectorAll(".sidebar-link[data-bs-toggle]")) {
    chapter.tabIndex = 0;
    chapter.setAttribute("role", "button");
    chapter.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      chapter.click();
    });
  }
  const current = sidebar.querySelector(".sidebar-link.active");
  if (current) sidebar.scrollTop = current.offsetTop - 0.7 * sidebar.clientHeight;
})();
