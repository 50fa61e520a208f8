"""What a recipe is, how one is loaded, and the recipes that belong to no device."""
