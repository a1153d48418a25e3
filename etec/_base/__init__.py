"""What every other folder needs: errors, arrays, files, figures and the progress bar."""
