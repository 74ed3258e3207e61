"""What several chapters share, and no command needs: figures, sliders, data, peers and scores."""
