"""What every stage uses: settings, progress, workers and checkpoints."""
