"""Presentation: gives the virtual display's surfaces and swapchains their images, X windows and PNG files."""
