"""The look of every report."""

STYLESHEET = """
* { box-sizing: border-box; }
body { margin: 0; background: #f3f5f7; color: #1d2733;
  font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
main { max-width: 1160px; margin: 0 auto; padding: 28px 20px 40px; }
main.narrow { max-width: 900px; }
h1 { margin: 0; font-size: 28px; line-height: 1.2; }
h2 { margin: 0 0 10px; font-size: 19px; }
p { margin: 8px 0; max-width: 60em; }
ul { margin: 8px 0; padding-left: 22px; }
p, li, td, figcaption { overflow-wrap: break-word; }
header p, figcaption, .aside, .tile span { color: #556270; }
section, .tile { background: #fff; border: 1px solid #dde2e8; border-radius: 8px; }
section { margin-top: 16px; padding: 18px 22px; }
.warnings { background: #fff8e8; border-color: #e8cb86; }
.tiles { display: flex; flex-wrap: wrap; gap: 12px; margin-top: 16px; }
.tile { flex: 1 1 140px; padding: 12px 18px; }
.tile b { display: block; font-size: 24px; font-weight: 600; }
.tile span, figcaption, .aside { font-size: 13px; }
.columns { display: grid; gap: 14px 18px; margin: 10px 0; align-items: start; }
.columns > * { min-width: 0; }
figure { margin: 0; }
figure + figure { margin-top: 18px; }
.columns > figure { margin: 0; }
figcaption { margin-top: 6px; }
figure b { display: block; margin-bottom: 4px; font-size: 14px; }
img { display: block; width: 100%; max-height: 720px; object-fit: contain;
  object-position: left top; image-rendering: pixelated; }
img.reduced { image-rendering: auto; }
svg { display: block; max-width: 100%; height: auto; font-size: 12px; }
svg image { image-rendering: pixelated; }
svg image.reduced { image-rendering: auto; }
.scroll { overflow-x: auto; margin: 10px 0; }
.scroll svg { max-width: none; }
table { width: 100%; border-collapse: collapse; font-size: 14px; }
th, td { padding: 4px 10px; text-align: left; border-bottom: 1px solid #e8ecf0; }
th { color: #556270; font-weight: 600; border-bottom-color: #b9c2cc; vertical-align: bottom; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
.faint { color: #6b7785; }
.swatch { display: inline-block; width: 13px; height: 13px; margin-right: 6px; border-radius: 3px;
  vertical-align: -2px; box-shadow: inset 0 0 0 1px rgba(0, 0, 0, .2); }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 8px 0; font-size: 13px; }
.bar { display: block; height: 10px; min-width: 1px; border-radius: 2px; }
.track { display: block; min-width: 140px; }
.ramp { display: inline-block; width: 140px; height: 10px; margin: 0 6px; }
pre { margin: 8px 0; padding: 12px 14px; background: #f3f5f7; border-radius: 6px; font-size: 13px;
  white-space: pre-wrap; overflow-wrap: anywhere; user-select: all; }
summary { margin-top: 10px; cursor: pointer; font-weight: 600; }
@media screen and (max-width: 720px) { .columns { grid-template-columns: 1fr !important; } }
@media print {
  body { background: #fff; -webkit-print-color-adjust: exact; print-color-adjust: exact; }
  body { font-size: 13px; }
  main { padding: 0; }
  section { margin-top: 14px; padding: 0; border: 0; }
  .warnings { padding: 8px 12px; }
  .tile { flex-basis: 110px; padding: 8px 12px; }
  .tile b { font-size: 19px; }
  table { font-size: 11.5px; }
  th, td { padding: 3px 6px; }
  .scroll { overflow: visible; }
  figure, tr, li, .aside { break-inside: avoid; }
  h2, h2 + p { break-after: avoid; }
}
@page { margin: 16mm; }
"""
