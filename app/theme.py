"""The look of every chart, in Plotly on screen and in Matplotlib in exports."""

# The first three are also --ink, --muted and --accent in the style sheets.
INK, MUTED, ACCENT = "#1c2b33", "#56656e", "#0f6b85"
GRID, RULE = "#edf0f2", "#c5ccd4"
# Mostly Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES = (ACCENT, "#d55e00", "#7b52a1", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#555555")
BAND_OPACITY = 0.18

# On screen, in pixels; charts there take the page's font.
SCREEN_FONT_SIZE = 12
SCREEN_MARGIN = {"l": 8, "r": 14, "t": 8, "b": 8}
# In exports, in points. The first three fonts have the same widths, so an SVG keeps its layout.
PRINT_FONTS = ("Arial", "Liberation Sans", "Helvetica", "DejaVu Sans")
PRINT_FONT_SIZE = 8
