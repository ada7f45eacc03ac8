// Shows the frame that a slider points at. tools/sliders.py writes the frames into the page.
for (const slider of document.querySelectorAll(".fit-slider")) {
  const frames = JSON.parse(slider.dataset.frames);
  const input = slider.querySelector("input");
  const show = () => {
    const frame = frames[input.valueAsNumber];
    input.setAttribute("aria-valuetext", frame.value);
    slider.querySelector("output").textContent = frame.value;
    slider.querySelector(".fit-remark").textContent = frame.remark;
    slider.querySelector(".fit-code").textContent = frame.code;
    slider.querySelectorAll("img").forEach((image, k) => Object.assign(image, frame.images[k]));
  };
  input.addEventListener("input", show);
  input.disabled = false;
  show();
}
