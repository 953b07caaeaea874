"""From users' files to series, households and studies."""
