"""What fires, fellings and windthrow leave behind: dead wood, and a burned forest floor."""
