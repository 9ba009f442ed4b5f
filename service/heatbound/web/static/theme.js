// Runs before the page is drawn, so that a dark page never flashes white.
(() => {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const ofSystem = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;

  function apply(theme) {
    root.dataset.theme = theme;
    document.getElementById("theme-switch")?.setAttribute("aria-pressed", theme === "dark");
    dispatchEvent(new Event("themechange"));
  }

  const follow = () => apply(localStorage.getItem("theme") ?? ofSystem());
  follow();
  system.addEventListener("change", follow);
  addEventListener("DOMContentLoaded", () => {
    follow();
    document.getElementById("theme-switch").addEventListener("click", () => {
      const theme = root.dataset.theme === "dark" ? "light" : "dark";
      // Switching back to the system's theme follows the system again.
      if (theme === ofSystem()) localStorage.removeItem("theme");
      else localStorage.setItem("theme", theme);
      apply(theme);
    });
  });
})();
