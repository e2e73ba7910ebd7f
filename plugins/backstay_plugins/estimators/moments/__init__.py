"""What the reliability indices share: where their moments come from, and how they are judged."""
