"""What a user gives to steer a fit: topics, labelled rows and answers."""
