// Joined after the stage's scripts, this gives the stage's own renderer to an exported page.
startPanels(render);
