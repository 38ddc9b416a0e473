"""Vector fitting of one response, in frequency and in time, and the search for its order."""
